// All of the `tdsim` program, for another that adds to it.
#pragma once

namespace tdsim::cli {

/// Takes the arguments of `main`, and returns its status. Call it once, on every rank.
int main(int count, char** arguments);

}  // namespace tdsim::cli
