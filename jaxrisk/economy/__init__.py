"""The economy model as users hold it: named factors, histories, and plans for an outlook."""
