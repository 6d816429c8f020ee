<?xml version="1.0" encoding="utf-8"?>
<!-- Puts each of gdbus-codegen's pages into org.nfcsec.xml as a section. -->
<xsl:stylesheet version="1.0" xmlns:xsl="http://www.w3.org/1999/XSL/Transform"
    xmlns:str="http://exslt.org/strings" exclude-result-prefixes="str">
  <xsl:param name="chapters"/>

  <xsl:template match="interfaces">
    <xsl:for-each select="str:tokenize($chapters)">
      <xsl:apply-templates select="document(string(.))/refentry" mode="section"/>
    </xsl:for-each>
  </xsl:template>

  <xsl:template match="refentry" mode="section">
    <refsect1>
      <title><xsl:value-of select="refnamediv/refname"/></title>
      <xsl:apply-templates select="refsect1[@role='desc']/para | refsect1/refsect2"/>
    </refsect1>
  </xsl:template>

  <xsl:template match="indexterm"/>

  <!-- A double quote would end the argument of the heading's macro. -->
  <xsl:template match="title/text()">
    <xsl:value-of select="translate(., '&quot;', '')"/>
  </xsl:template>

  <xsl:template match="@* | node()">
    <xsl:copy><xsl:apply-templates select="@* | node()"/></xsl:copy>
  </xsl:template>
</xsl:stylesheet>
