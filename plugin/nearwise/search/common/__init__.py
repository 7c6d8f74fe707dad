"""What all searches share: the view that they read, and the shapes of what they give back."""
