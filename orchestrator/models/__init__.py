"""The physics: each model, with its channels, sectors and bases."""
