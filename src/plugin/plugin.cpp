#include "tdsim/plugin/plugin.hpp"
