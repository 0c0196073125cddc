#include "tdsim/cli/main.hpp"

int main(int count, char** arguments) { return tdsim::cli::main(count, arguments); }
