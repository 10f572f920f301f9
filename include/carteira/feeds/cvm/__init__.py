"""CVM's yearly files. They hold only each company's latest filing, so history is what we save as it passes."""
