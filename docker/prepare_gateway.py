"""Fetches the models and compiles the drawing code into the image, so that no guest waits."""

from facewire.avatar_renderer import AvatarRenderer
from sender.trackers.webcam.models import models_folder
from shared.warp import raster, unwarp

models_folder()
raster.warm_up()
unwarp.warm_up()
AvatarRenderer("head", "software", (64, 64)).close()
