"""Leslie and stage matrices (Caulfield, McCaffrey and Kent; Miller, Jensen and Hammill)."""
