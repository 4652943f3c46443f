"""What keeps numpy and OpenCV to one thread, if it is in the environment before they load.

Our matrices are tiny: more threads would only spin, and take cores from the call.
"""

ONE_THREAD = {"OPENBLAS_NUM_THREADS": "1", "OPENCV_FOR_THREADS_NUM": "1"}
