"""What every picture is made of: layers of columns, colours, panels and arrows."""
