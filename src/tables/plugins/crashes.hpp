// Makes a crash within a plug-in end the process with a message that names it.
#pragma once

namespace tdsim::tables {

/// Call it before a loaded plug-in first runs. Any other crash goes to the handler that it had before.
void report_crashes_of_plugins();

}  // namespace tdsim::tables
