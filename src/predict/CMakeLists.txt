tdsim_module(predict
  SOURCES
    approach_model.cpp logical_probe.cpp paper_model.cpp prediction.cpp probe.cpp repair_probe.cpp run_model.cpp
  USES run)
