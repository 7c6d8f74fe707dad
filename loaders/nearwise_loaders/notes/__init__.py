"""Folders of Markdown notes, as Obsidian, Logseq, Notion and site generators keep them."""
