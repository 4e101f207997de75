"""The searches for any shop."""

from schedfolio_core._search.list_search import ListSearch
from schedfolio_core._search.order_search import OrderSearch

__all__ = ["ListSearch", "OrderSearch"]
