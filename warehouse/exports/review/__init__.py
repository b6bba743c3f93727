"""The reviewer's page: what waits for approval, and what approving it would change."""

from .page import Form, review_page
from .waiting import Review, read_review

__all__ = ["Form", "Review", "read_review", "review_page"]
