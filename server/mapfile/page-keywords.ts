/**
 * Every keyword that some page of hgweb's has. Where a page lacks one it is empty, as in hgweb, even if
 * `hg log` has one of that name; `hgweb check` warns of any other name.
 */
export const PAGE_KEYWORDS: ReadonlySet<string> = new Set(
  `addpct after allparents annotate archives author basename basenode bcolor before bg_height blockhead blockno
  blockparity bookmark bookmarks branch branches changelogtag changenav changesetbookmark changesetbranch changesets
  changesettag changes child col color comparison contact contact_sort date dentries desc descend descending description
  description_sort diff diffopts diffstat diffsummary distance divergentnodes doc downrev earlycommands edges emptydirs
  encoding entries entriesnotip error extension extra fate fentries file fileno filerev files graphnode graphvars inbranch
  index instabilities instability isdirectory ishead item jsdata key label labels lastchange lastchange_sort latestentry
  leftline leftlineno leftlinenumber leftnode leftrev lessvars line lineid lineno linenumber linerange lines logoimg
  logourl marker markers modedesc morevars motd name names namespace name_sort nav nextcol nextentry nextrow node nodes nonce obsolete operation
  originalnode othercommands owner parent parents parity patch path pathdef permissions phase query reason removepct rename repo rev
  revcount revdate revision rightline rightlineno rightlinenumber rightnode rightrev row rows separator sessionvars shortlog
  showforcekw showunforcekw size sortcolumn sort_contact sort_description sort_lastchange sort_name source staticurl status
  style subdir subindex subrepo succsandmarkers successors successorset summary symrev tag tags targetline text title topic topics total type up
  upparity uprev url urlbase user value vertex whyunstable width`.split(/\s+/),
);
