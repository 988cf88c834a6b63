"""Large neighbourhood search (Shaw, 1998): one walk among boxes around a point, and three ways to search a box."""
