<?xml version="1.0" encoding="UTF-8"?>
<mime-info xmlns="http://www.freedesktop.org/standards/shared-mime-info">
  <mime-type type="application/x-veracrypt-volume">
    <comment>Encrypted volume</comment>
    <icon name="coffer"/>
    <glob pattern="*.hc"/>
    <glob pattern="*.tc"/>
  </mime-type>
</mime-info>
