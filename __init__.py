"""vitalkb: patient monitoring that knows what the wearer is doing."""
