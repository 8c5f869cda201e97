set(pytest ${Python_EXECUTABLE} -m pytest -p no:cacheprovider)
set(variables PYTHONPATH=${PROJECT_BINARY_DIR}/python PYTHONDONTWRITEBYTECODE=1)
set(on_device ${CMAKE_CURRENT_SOURCE_DIR}/test_device.py)

awe_test(python/host COMMAND ${pytest} ${CMAKE_CURRENT_SOURCE_DIR} --ignore ${on_device} LABELS python ENVIRONMENT ${variables})
if(AWE_CUDA)
  awe_test(python/device COMMAND ${pytest} ${on_device} LABELS python device
    ENVIRONMENT ${variables} AWE_SIMULATE=sm_103,sm_80 AWE_CUDA_PLUGIN=$<TARGET_FILE:awe_simulated_cuda>)
endif()
