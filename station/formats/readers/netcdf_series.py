"""Wave heights in netCDF: from CDIP, Copernicus, IMOS and ERA5, any CF time series, and our own export."""

from station.formats.interface import RawSeries, SeriesReader
from station.formats.netcdf.opening import is_netcdf, open_netcdf
from station.formats.netcdf.records import holds_own_records, read_own_records
from station.formats.netcdf.waves import read_waves
from station.formats.registry import Precedence
from station.formats.series.own_records import taken_whole


class NetcdfReader(SeriesReader):
    """Reads one place of any netCDF file."""

    binary = True
    precedence = Precedence.PLUGIN  # after the plug-ins, which may know a layout better

    def recognises(self) -> bool:
        return is_netcdf(self.source)

    def read(self) -> RawSeries:
        with open_netcdf(self.source) as file:
            is_own = holds_own_records(file) and taken_whole(self._hints)
            return (read_own_records if is_own else read_waves)(file, self._hints)
