"""The shapes that a method can have, and the streams that make instructions of them."""
