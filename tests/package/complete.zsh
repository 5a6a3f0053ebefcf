# zsh -f complete.zsh FOLDER LINE...: what Tab offers after each LINE, with the functions in FOLDER.
# Completion works only in the line editor, so this types at a second shell.
zmodload zsh/zpty
export FOLDER=$1
zpty shell zsh -f -i
zpty -w shell 'fpath=($FOLDER $fpath); autoload compinit; compinit -u -D
  compadd() {
    local -a found
    [[ ${@[1,(i)(-|--)]} == *-(O|A|D)\ * ]] || builtin compadd -O found "$@"
    for word in $found; print -r -- "<""offer $word>"
    builtin compadd "$@"
  }
  list() { _main_complete; compstate[insert]=; compstate[list]=; print "<""end>" }
  zle -C list complete-word list; bindkey -e; bindkey "^I" list; print "<""ready>"'
zpty -r shell output '*<ready>*'
for line in "${@:2}"; do
  zpty -w -n shell $'\C-u'"$line"$'\t'
  zpty -r shell output '*<end>*'
  print -r -- ${${${(M)${(f)output}:#*\<offer *}##*\<offer }%%\>*}
done
zpty -d shell
