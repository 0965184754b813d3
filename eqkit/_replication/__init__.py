"""The papers' tables, recomputed through the public interface and set beside the published figures."""
