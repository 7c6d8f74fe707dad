"""A node is called what people would call it."""

import pytest

from nearwise import Node
from nearwise.graph.captions import caption_properties


@pytest.mark.parametrize(
    ("label", "properties", "expected"),
    [
        ("Employee", {"LastName": "Lund", "Title": "Clerk", "FirstName": "Ida"}, "Ida Lund"),
        ("staff", {"surname": "Lund", "title": "Dr"}, "Lund"),
        ("author", {"family": "Lund", "given": "Ida"}, "Ida Lund"),
        ("customers", {"customer_first_name": "Ida", "customer last name": "Lund"}, "Ida Lund"),
        ("Plant", {"family": "Rosaceae", "title": "Dog rose"}, "Dog rose"),
        ("Person", {"first_name": "Ida", "name": "Ida M. Lund"}, "Ida M. Lund"),
        ("geo.cities", {"country_name": "Norway", "city": "Oslo"}, "Oslo"),
        ("Address", {"district": "Frogner", "address": "1 Main St"}, "1 Main St"),
        ("products", {"supplierName": "Tine", "productName": "Brunost"}, "Brunost"),
        ("suppliers", {"contactTitle": "Owner", "contactName": "Ida", "companyName": "Tine"}, "Tine"),
        ("regions", {"regionDescription": "North"}, "North"),
        ("orders", {"shipName": "Tine", "shipCity": "Oslo"}, "id"),
        ("Ship", {"ship_name": "Fram"}, "Fram"),
        ("Issue", {"Project name": "Site", "Summary": "Login is slow"}, "Login is slow"),
        ("Firm", {"summary": "word " * 40, "trade_name": "Tine"}, "Tine"),
        ("Work", {"title": ["Tides", "Gezeiten"]}, "Tides"),
        ("Work", {"name": " ", "title": [], "label": [1], "text": "Ebb"}, "Ebb"),
        ("Reading", {"name": 7}, "id"),
    ],
)
def test_caption(label, properties, expected):
    assert Node("id", (label,), properties).caption == expected


def test_the_properties_are_named_as_they_are_written_and_in_the_order_shown():
    assert caption_properties((), {"Last Name": "Lund", "first_name": "Ida"}) == ("first_name", "Last Name")
    assert caption_properties(("Reading",), {"value": 1.5}) == ()
