"""What customers saw each day: prices and availability, rebuilt from the sales."""
