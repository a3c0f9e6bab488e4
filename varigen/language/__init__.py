"""Users' text to values: numbers, lists, SPECs and expressions. Nothing here is ever evaluated."""
