"""What every parser is built from: text, numbers, dates, codes, ZIPs, sheets and typed tables."""
