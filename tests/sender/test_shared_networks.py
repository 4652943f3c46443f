from concurrent.futures import ThreadPoolExecutor

import numpy as np

from sender.trackers.webcam.detector import FaceDetector
from sender.trackers.webcam.landmarks import LandmarkNetwork
from tests.made_up import read_video


def test_threads_share_one_copy_of_a_network_and_get_their_own_results(models, sample_clip):
    detector, network = FaceDetector.far(models), LandmarkNetwork.of(models)
    assert detector is FaceDetector.far(models) and network is LandmarkNetwork.of(models)

    def mesh(picture):
        return network(picture, detector(picture)[0]).mesh

    pictures = read_video(sample_clip)[1][:60:2]
    with ThreadPoolExecutor(3) as threads:
        assert np.array_equal(list(threads.map(mesh, pictures)), list(map(mesh, pictures)))
