"""What a model is made of: parameters, the parts' protocols, their combination, and draws."""
