"""Time axes, calendars, periods of the year, and records as regular days or months."""
