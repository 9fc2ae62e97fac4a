"""The paper and nothing else: drivers that read like its boxes, and what they run on."""
