"""The saved model, on whole recordings and on streams, and its export."""
