"""What a rule set would do, found before it is in force. Nothing here saves anything."""
