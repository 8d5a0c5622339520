"""Adds Coffer to the menu that Nautilus shows for a container or a folder."""
from gi.repository import Gio, GLib, GObject, Nautilus

# Packaging fills this in, with the labels by language.
LABELS = {}
# A container with any other name than *.hc looks like random bytes.
CONTAINER_TYPES = ('application/x-veracrypt-volume', 'application/octet-stream')


def menu_item(action, arguments):
    language = next((name for name in GLib.get_language_names() if name in LABELS), 'en')
    item = Nautilus.MenuItem(name=f'Coffer::{action}', label=LABELS[language][action])
    item.connect('activate', lambda _item: Gio.Subprocess.new(['coffer', *arguments], Gio.SubprocessFlags.NONE))
    return item


class CofferMenu(GObject.GObject, Nautilus.MenuProvider):
    def get_file_items(self, *arguments):
        # Before version 43, Nautilus passes its window first.
        files = arguments[-1]
        path = files[0].get_location().get_path() if len(files) == 1 else None
        if path is None:
            return []
        if files[0].is_directory():
            return [menu_item('encrypt', ['--create', f'--from={path}'])]
        if files[0].get_mime_type() in CONTAINER_TYPES:
            return [menu_item('mount', ['--', path])]
        return []
