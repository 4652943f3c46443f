"""Finding and opening cameras through FFmpeg's input device for this system."""

from sender.sources.camera.discovery import find_camera, list_cameras
from sender.sources.camera.driver import Camera
from sender.sources.camera.source import CameraSource, open_camera, reconnecting

__all__ = ["Camera", "CameraSource", "find_camera", "list_cameras", "open_camera", "reconnecting"]
