#pragma once

// What --help prints below the options.

namespace condflow::cli {

inline constexpr const char* overview =
    R"(A table has a row for each simulation and a name for each column. It may be CSV or
similar text, NumPy's .npy, or - for standard input.

Examples:
  condflow infer --prior prior.txt --simulator 'python3 simulator.py' \
      --given observed.csv --simulations 2000 --work run -o draws.csv
  condflow fit simulations.csv --params 'theta_*' -o model.cflow
  condflow check model.cflow more_simulations.csv -o report.html
  condflow sample model.cflow --given observed.csv -o draws.csv

`condflow SUBCOMMAND --help` tells more.
Exit status: 0 done, 1 bad input, 2 wrong usage, 3 check found the model miscalibrated,
4 infer waits for a round's results.)";

inline constexpr const char* fit_examples =
    R"(NAMES are separated by commas. Each is a name, a glob such as 'theta_*', or a range
FIRST:LAST. In a file without names, the columns are column_1, column_2, ...
Rows with NaN, inf or an empty cell are failed simulations, and are dropped,
unless --allow-missing makes the empty data cells gaps.
Ctrl-C ends the fit and saves the best model so far.

Examples:
  condflow fit runs.csv --params rate,size --bounds rate=0:inf --ignore id -o model.cflow
  condflow fit runs.npy --params column_1:column_3 -o model.cflow
  condflow fit runs.csv --prior prior.txt -o model.cflow
  condflow fit new_runs.csv --from model.cflow -o better.cflow)";

inline constexpr const char* infer_examples =
    R"(The shell runs COMMAND once for each batch. It reads a CSV of parameters on standard input,
and writes a row of data for each on standard output, under the observation's column names.
CONDFLOW_SEED holds a seed for the batch. Every finished batch is kept in the work folder:
the same command goes on after a stop, and a larger budget extends the run.
Without --simulator, each round is written to the work folder, for you to run.
With --trials, a run is one row of --given, and its conditions come beside the parameters.
With --series, a run is all the rows: CONDFLOW_STEPS holds their number, and
CONDFLOW_CONDITIONS the path of a CSV of their conditions. With --group as well, the first
grouping column tells several series apart, and a run is one of them.
With --hidden or --ahead, the draws gain a column NAME[ROW] for each value that was not observed.

A prior file has lines such as
  rate ~ uniform(0.1, 1.5)
  sigma ~ normal(1, 0.5) T[0, ]

Example:
  condflow infer --prior prior.txt --simulator 'python3 simulator.py' --given observed.csv \
      --simulations 2000 --work run --jobs 4 -o draws.csv --report report.html)";

inline constexpr const char* sample_examples =
    R"(With several observations, the output begins with a column `observation`, from 1.
A table of means and intervals goes to standard error.
The model of groups or of a series takes --given as one whole table.

Examples:
  condflow sample model.cflow --given observed.csv -o draws.csv --plot posterior.svg
  condflow sample model.cflow --given observed.csv --mode
  condflow sample two_way.cflow --given trials.csv --trials --prior other.txt
  condflow sample work/model.cflow --given rats.csv -o draws.csv --json)";

inline constexpr const char* log_density_examples = R"(Examples:
  condflow log-density model.cflow test.csv -o scores.csv
  condflow log-density model.cflow draws.csv --given observed.csv)";

inline constexpr const char* check_examples =
    R"(With --simulator, TABLE is a design: the rows of a study, with their conditions and groups.
Whole tables of it are simulated and inferred, which shows how far it narrows each parameter.
The exit status is 3 if the model is miscalibrated.

Examples:
  condflow check model.cflow more_simulations.csv --given observed.csv -o report.html
  condflow check work/model.cflow design.csv --simulator 'python3 simulator.py' -o recovery.html)";

}  // namespace condflow::cli
