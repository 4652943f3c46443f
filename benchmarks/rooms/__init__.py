"""Groups, routers and the room server."""
