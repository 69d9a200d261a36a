# What the figures share. Each is drawn in the directory that holds the data.
set encoding utf8
set print '-'
set datafile separator ','
set datafile missing NaN
set datafile columnheaders

# eval picture(NAME, WIDTH, HEIGHT) starts a file.
picture(name, width, height) = sprintf( \
    "set terminal pngcairo size %d,%d font 'DejaVu Sans,10'; set output '%s'; print '%s'", \
    width, height, name, name)

# Whether the current row has `text` in the column called `name`.
is(name, text) = strcol(name) eq text

blue = '#0072b2'
orange = '#d55e00'
green = '#009e73'
yellow = '#e69f00'
grey = '#555555'

set border 3 linecolor rgb grey
set tics nomirror out scale 0.5 textcolor rgb '#333333'
set grid ytics linetype 1 linecolor rgb '#e8e8e8'
unset key
