tdsim_module(predict SOURCES paper_model.cpp prediction.cpp USES timediv)
