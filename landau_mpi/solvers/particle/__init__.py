"""The deterministic particle method of Carrillo, Hu, Wang and Wu."""
