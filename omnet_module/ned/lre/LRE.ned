package lre;

//
// Takes the place of the LRE module of LRE-OMNeT: the same parameters and the same table layout. All emitters of
// the signal are pooled. For new models, see ~LreMonitor.
//
simple LRE
{
    parameters:
        @class(lre::LRE);
        @display("i=block/cogwheel");
        string signal_name = default("demo_signal");
        string type = default("CCDF");  // CCDF: P(X >= x); CDF: P(X < x + bin_size); PDF: P(x <= X < x + bin_size)
        double xmin = default(0);
        double xmax = default(500);
        double bin_size = default(1);
        double max_error = default(0.05);  // bound on standard error / estimate
        double ymin = default(1e-5);  // rows shown to be rarer than this need not reach max_error
        int max_samples = default(100000000);  // a budget; reaching it is not confidence
        bool enforce_large_sample_condition = default(false);  // the setting `strict`
        string method = default("auto");  // "lre" gives the error formula of LRE-OMNeT
        int burst = default(0);  // the longest burst that the bound on an empty row allows for; 0 for the usual default
        int evaluation_interval = default(0);  // has no effect: verdicts follow a fixed schedule
        int initial_x_state = default(0);  // has no effect: the first sample has no predecessor
        string output_file = default("lre_output.txt");
        bool progress_report = default(true);  // print the table now and then
        double progress_interval = default(10000);  // in simulated seconds
        bool progress_write_to_file = default(true);
        string progress_file = default("lre_progress.txt");
}
