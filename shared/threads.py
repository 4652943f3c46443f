"""Environment variables that keep NumPy and OpenCV to one thread, if set before they load.

Our matrices are tiny: more threads would only spin, and take cores from the call.
"""

ONE_THREAD = {"OPENBLAS_NUM_THREADS": "1", "OPENCV_FOR_THREADS_NUM": "1"}
