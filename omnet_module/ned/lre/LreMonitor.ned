package lre;

//
// Answers questions about a numeric signal, and ends the run when the answers are precise enough. Place it anywhere
// in the network. For a @statistic, or a signal that carries objects, use the recording mode `lre` instead.
//
// A number left at 0.0/0.0 (not a number), or a text left empty, takes the default that `lre-bridge run --help` names.
//
simple LreMonitor
{
    parameters:
        @class(lre::LreMonitor);
        @display("i=block/timer");
        string signalName;
        string sources = default("**");  // the modules and channels to listen to, as a pattern of full paths
        string unit = default("");  // of the emitted values: "s" for simulation times
        bool stop = default(true);  // false measures without stopping the run

        // NED reserves the word `ask`. In an ini file, this parameter can be set under that name too.
        string questions = default("");  // about the signal, which is called X: "P(X > 10ms) < 1e-3, mean(X)"
        string lost = default("");  // patterns of statistics or signals, of which each emission is one lost sample

        string levels = default("auto");  // "150ms", "1ms,5ms", "0..1s step 100ms", "1us..1s log 30" or "auto"
        double xMin = default(0.0/0.0);  // another way to give levels, in the unit of the values; from 0 if not set
        double xMax = default(0.0/0.0);
        double xStep = default(0.0/0.0);

        string tail = default("");  // "upper", "lower", "both" or "mass"
        double maxError = default(0.0/0.0);  // bound on standard error / estimate
        double confidence = default(0.0/0.0);  // level of the reported intervals
        string method = default("");  // "auto", "lre", "aac", "batch" or "independent"
        double minProbability = default(0.0/0.0);  // rarer levels are settled as below the floor
        string warmup = default("");  // "auto", a sample count, or a time such as "100s"
        string weighting = default("");  // "time" for a state such as a queue length, else "samples"
        string pool = default("modules");  // "none" gives a result for each source
        double maxSamples = default(0.0/0.0);  // a budget; reaching it is not confidence
        double minSamples = default(0.0/0.0);  // no level is settled before this many samples
        double leastRun = default(0.0/0.0);  // the run is not stopped before this many samples
        bool strict = default(false);  // also require v - c >= 10 and r - a >= 10
        double driftPatience = default(0.0/0.0);  // samples after which a drifting stream is given up
        double maxProbability = default(0.0/0.0);  // where auto levels begin
        double levelCount = default(0.0/0.0);  // how many auto levels there are
        string windows = default("");  // finer stretches of auto levels
        bool extend = default(false);  // continue auto levels as far as the data allow
        double skip = default(0.0/0.0);  // evaluate every n-th sample
        string quantiles = default("");  // such as "0.99,0.999"
        string points = default("");  // levels at which to report P(X = x) too
        bool inclusive = default(false);  // P(X >= x) in place of P(X > x)
        double burst = default(0.0/0.0);  // the longest burst, in samples, that a bound on an unseen event allows for
        string horizon = default("");  // "steady" for the long-run value, "finite" for the value over a whole run
        string baseline = default("");  // "variable=value": the measurement that a study compares the others with
        double rarest = default(0.0/0.0);  // the rarest kind of run that a study must have had the chance to meet
        double tolerance = default(0.0/0.0);  // the difference from a bound that does not matter
        bool split = default(false);  // let `lre-bridge run` reach rare events by splitting
        string guide = default("");  // for splitting: statistics whose sum says how near the rare event is
}
