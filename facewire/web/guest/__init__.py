"""One guest's process: an ordinary WebRTC call with their browser, and a facewire call."""
