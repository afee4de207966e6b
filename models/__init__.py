"""Each family as a plain PyMC model. Every file stands alone, so that it can be copied and changed."""
