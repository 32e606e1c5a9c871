"""Starting the service: its port, its embedded Redis, and the supervisor behind `serve`."""
