"""Users' text to trees and values. It is parsed here, and never evaluated by Python."""
