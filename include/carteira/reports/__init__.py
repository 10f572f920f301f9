"""What people read, as records and files: compositions, explanations, trade lists and the folder's health."""
