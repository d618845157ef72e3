"""The methods that `solve` offers, each put together from the layers below."""
