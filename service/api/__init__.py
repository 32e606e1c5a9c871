"""The HTTP service. Start at `service.api.app.create_app`."""
