"""From stored runs to statistics, tables and figures. Nothing here solves anything."""
